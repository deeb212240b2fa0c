#!/bin/bash
# A scheduler and workers on this machine's loopback, kept until Ctrl-C. Runs that join it skip the cluster's start.
# usage: start.sh SCHEDULER_FILE [WORKERS]       then: leapmc run JOB --scheduler-file SCHEDULER_FILE
set -eu
file=${1:?usage: start.sh SCHEDULER_FILE [WORKERS]}
loopback=(--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file "$file")

rm -f -- "$file"
dask scheduler "${loopback[@]}" --port 0 &
scheduler=$!
dask worker "${loopback[@]}" --nworkers "${2:-$(getconf _NPROCESSORS_ONLN)}" --nthreads 1 &
workers=$!
trap 'kill "$workers" "$scheduler" 2>/dev/null; wait' EXIT
wait "$scheduler"
