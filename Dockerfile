# docker build -t samplerd .
#
# BASE is any Debian from 12 on.
ARG BASE=docker.io/library/debian:12-slim

FROM $BASE AS build
WORKDIR /src
COPY deploy/need-packages deploy/packages deploy/
RUN apt-get update && apt-get install --yes --no-install-recommends make \
    && deploy/need-packages build deb
COPY . .
RUN make CFLAGS="-O2 -fstack-protector-strong" CPPFLAGS=-D_FORTIFY_SOURCE=2 \
    LDFLAGS="-s -Wl,-z,relro,-z,now" build/samplerd
# The packages of the libraries that it loads. Their names change with each Debian.
RUN install -D /dev/null debian/control \
    && dpkg-shlibdeps -O build/samplerd | cut -d= -f2- >build/depends

FROM $BASE
COPY --from=build /src/build/depends /usr/local/share/samplerd/
RUN apt-get update \
    && apt-get satisfy --yes --no-install-recommends curl "$(cat /usr/local/share/samplerd/depends)" \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --user-group --home-dir /var/lib/samplerd --shell /usr/sbin/nologin \
        samplerd \
    && install -d -o samplerd -g samplerd -m 700 /var/lib/samplerd
COPY --from=build /src/build/samplerd /usr/local/bin/

# On this address the daemon refuses to start without SAMPLERD_TOKEN or SAMPLERD_ALLOW_ANONYMOUS.
ENV SAMPLERD_LISTEN=0.0.0.0:8080 SAMPLERD_STORE=/var/lib/samplerd
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
VOLUME /var/lib/samplerd
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=1m \
    CMD curl --fail --silent --insecure --noproxy '*' \
        "http${SAMPLERD_TLS_CERT:+s}://127.0.0.1:${SAMPLERD_LISTEN##*:}/healthz"
ENTRYPOINT ["samplerd"]
