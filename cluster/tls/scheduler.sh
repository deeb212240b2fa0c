#!/bin/bash
# usage: scheduler.sh CERTIFICATES THIS_HOST
set -eu
exec dask scheduler --protocol tls --host "${2:?usage: scheduler.sh CERTIFICATES THIS_HOST}" --port 8786 \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$1/ca.pem" --tls-cert "$1/node.pem" --tls-key "$1/node.key"
