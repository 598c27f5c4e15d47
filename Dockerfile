# Latchkey for a plain container, and for the Home Assistant add-on, which is built on the device.

# A Debian with Deno in it. Only the build runs there.
ARG BUILDER=docker.io/denoland/deno:2.9.6

FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
RUN deno task build --output /image/usr/bin/latchkey
# The image holds the binary and the C library that it links. There is no shell and no package manager.
RUN cd /image \
  && mkdir -p data etc run/dbus tmp usr/share/doc/latchkey var \
  && mv usr/bin/latchkey.licenses usr/share/doc/latchkey/copyright \
  && cp /usr/share/doc/libc6/copyright usr/share/doc/latchkey/copyright.libc6 \
  && cp --parents --dereference $(ldd usr/bin/latchkey | grep -o '/[^ ]*') . \
  && grep -E '^(root|nobody):' /etc/passwd >etc/passwd \
  && ln -s /run var/run \
  && chmod 1777 tmp \
  && chown 65534:65534 data

FROM scratch
COPY --from=build /image /

# Home Assistant's Supervisor sets BUILD_ARCH. Its add-on runs as root, who alone can use the /data that it is given.
ARG BUILD_ARCH
ARG RUN_AS=${BUILD_ARCH:+0:0}
# Otherwise it is `nobody`. The host's D-Bus turns away a user that the host does not know, and every host knows this one.
USER ${RUN_AS:-65534:65534}

ENV PATH=/usr/bin LATCHKEY_HOME=/data/home
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["/usr/bin/latchkey", "ping"]
ENTRYPOINT ["/usr/bin/latchkey"]
CMD ["serve", "--host", "0.0.0.0"]
