FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/grantgraph \
    && /opt/grantgraph/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin grantgraph \
    && install --directory --owner grantgraph --mode 700 /data
COPY --from=build /opt/grantgraph /opt/grantgraph
ENV PATH=/opt/grantgraph/bin:$PATH GRANTGRAPH_DATA_DIR=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["grantgraph"]
CMD ["serve", "--host", "0.0.0.0"]
