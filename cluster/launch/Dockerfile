# The image for rayjob.yaml. From the top of a checkout:
#
#   docker build --file cluster/launch/Dockerfile --tag skerry:0.1.0 .
FROM python:3.11-slim
ARG RAY_VERSION=2.61.0

# KubeRay's health probes call wget, and so does rayjob-entrypoint.sh.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /source/
COPY api /source/api
COPY cluster /source/cluster
COPY core /source/core
COPY islands /source/islands
COPY scripts /source/scripts
RUN pip install --no-cache-dir /source "ray[default]==$RAY_VERSION" && rm -rf /source

COPY cluster/launch/rayjob-entrypoint.sh /usr/local/bin/
RUN chmod 755 /usr/local/bin/rayjob-entrypoint.sh

RUN useradd --create-home --uid 1000 skerry
USER 1000
WORKDIR /home/skerry

# A head posts one report even with statistics off, and probes cloud metadata addresses unless its home has this file.
ENV HOME=/home/skerry RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
RUN echo '{}' >ray_bootstrap_config.yaml

# The search is compiled for a whole family of processors, so that no pod compiles it again. On ARM, give `generic`.
ARG PROCESSOR=x86-64-v2
ENV NUMBA_CPU_NAME=$PROCESSOR NUMBA_CPU_FEATURES=""
RUN skerry compile --quiet
