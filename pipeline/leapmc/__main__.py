from leapmc.cli.app import main

main()
