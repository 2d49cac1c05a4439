# From the repository's root: docker build -f deploy/Dockerfile -t epochwatch .
FROM debian:12-slim AS build
WORKDIR /src
COPY scripts/install-packages.sh scripts/
RUN scripts/install-packages.sh build
COPY . .
RUN cmake -S . -B build -G Ninja -DEPOCHWATCH_TESTS=OFF \
 && cmake --build build \
 && cd build \
 && cpack -G DEB

FROM debian:12-slim
COPY --from=build /src/build/epochwatch_*.deb /tmp/
# The package brings its libraries. The certificates are for wss:// nodes, and curl for the health check.
RUN apt-get update \
 && apt-get install -y --no-install-recommends /tmp/epochwatch_*.deb ca-certificates curl \
 && rm -rf /tmp/epochwatch_*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin epochwatch
USER 10001:10001
# A published port cannot reach the container's own loopback.
ENV EPOCHWATCH_LISTEN=0.0.0.0:9655
EXPOSE 9655
HEALTHCHECK CMD ["curl", "--fail", "--silent", "--output", "/dev/null", "http://127.0.0.1:9655/healthz"]
ENTRYPOINT ["/usr/bin/epochwatch"]
CMD ["run"]
