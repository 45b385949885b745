FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY shared /src/shared
COPY services /src/services
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && rm -r /src \
    && useradd --create-home --uid 1000 gateclock \
    && install -d -o gateclock /data

USER gateclock
WORKDIR /data
ENTRYPOINT ["gateclock"]
CMD ["run"]
