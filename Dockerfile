# One image for the daemon, a Dask scheduler, its workers and the club; see docs/deployment.md.
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY engine engine
COPY protocols protocols
COPY bot bot
COPY rollgammon rollgammon
COPY config config
# The installer and the dependencies' own tests are of no use in the image.
RUN python -m venv /opt/rollgammon \
    && /opt/rollgammon/bin/pip install --no-cache-dir --prefer-binary . \
    && /opt/rollgammon/bin/pip uninstall --yes pip setuptools \
    && find /opt/rollgammon/lib -type d \( -name tests -o -name test \) -prune -exec rm -r {} +

FROM python:3.12-slim
COPY --from=build /opt/rollgammon /opt/rollgammon
COPY config/container.toml /etc/rollgammon/rollgammon.toml
RUN useradd --uid 10001 --no-create-home --home-dir /nonexistent --shell /usr/sbin/nologin rollgammon \
    && install --directory --owner rollgammon --mode 700 /var/lib/rollgammon /var/cache/rollgammon

# Machine code suits one kind of CPU, so the engine is compiled at the first start and not into the image.
ENV PATH=/opt/rollgammon/bin:$PATH NUMBA_CACHE_DIR=/var/cache/rollgammon PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/lib/rollgammon
VOLUME ["/var/lib/rollgammon", "/var/cache/rollgammon"]

HEALTHCHECK --interval=30s --timeout=10s --start-period=3m --retries=3 \
    CMD ["rollgammon", "health", "--config", "/etc/rollgammon/rollgammon.toml"]
CMD ["rollgammon", "run", "--config", "/etc/rollgammon/rollgammon.toml"]
