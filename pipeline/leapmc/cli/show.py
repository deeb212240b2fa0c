from leapmc.cli import options
from leapmc.cli.console import one_format, print_json, print_result, say


def show(store: options.StoreLocation, as_json: options.Json = False, as_csv: options.Csv = False) -> None:
    """Print a store's result, or the progress of its unfinished run.

    Example: leapmc show runs/asian.zarr --csv
    """
    from leapmc import api
    from leapmc.execution.audit import progress_of
    from leapmc.store.store import Store

    one_format(as_json, as_csv)
    opened = Store.existing(store)
    progress, text = progress_of(opened), ""
    if progress:
        text = "{done:,} of {total:,} chunks are done; running the job again resumes it.".format(**progress["chunks"])
    if opened.result():
        print_result(api.open(store), as_json, as_csv)
        if progress:
            say(f"A longer run, of {progress['samples']:,} samples, has not finished: {text}")
    elif as_json:
        print_json({"store": opened.location, "finished": False, "estimates": None} | (progress or {}))
    else:
        print(f"The run has not finished: {text}")
