#!/bin/bash
# usage: workers.sh CERTIFICATES THIS_HOST SCHEDULER_HOST [WORKERS]
set -eu
exec dask worker "tls://${3:?usage: workers.sh CERTIFICATES THIS_HOST SCHEDULER_HOST [WORKERS]}:8786" \
    --protocol tls --host "$2" --nworkers "${4:-$(getconf _NPROCESSORS_ONLN)}" --nthreads 1 \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$1/ca.pem" --tls-cert "$1/node.pem" --tls-key "$1/node.key"
