#!/bin/bash
# A private authority, and one certificate from it for the scheduler, the workers and the driver.
# Copy ca.pem, node.pem and node.key to each host. ca.key is needed only to make another certificate.
# usage: certificates.sh FOLDER [DAYS]
set -eu
umask 077
mkdir -p -- "${1:?usage: certificates.sh FOLDER [DAYS]}"
cd -- "$1"
new=(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes)

[ -e ca.key ] || "${new[@]}" -days 3650 -subj /CN=leapmc-authority -keyout ca.key -out ca.pem \
    -addext keyUsage=critical,keyCertSign
"${new[@]}" -days "${2:-365}" -subj /CN=leapmc-node -keyout node.key -out node.pem -CA ca.pem -CAkey ca.key \
    -addext basicConstraints=CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth
