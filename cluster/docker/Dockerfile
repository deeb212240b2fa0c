# One image for the driver, the scheduler and the workers, so that their versions match.
# From the top of the repository: docker build -f cluster/docker/Dockerfile -t leapmc .
FROM python:3.12-slim

COPY pyproject.toml constraints.txt README.md /source/
COPY pipeline /source/pipeline
COPY workflows /source/workflows
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[all]' \
    && useradd --create-home --uid 1000 leapmc \
    && install -d -o leapmc /data

USER 1000
WORKDIR /data
CMD ["leapmc", "--help"]
