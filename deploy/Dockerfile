# From the root of the repository: docker build -f deploy/Dockerfile -t grantd .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin grantd \
    && deploy/image-root target/release/grantd /image \
    && mkdir /empty

FROM scratch
LABEL org.opencontainers.image.title="grantd" \
      org.opencontainers.image.licenses="MIT OR Apache-2.0"
COPY --from=build /image /
# A named volume takes its owner from the folder that it is mounted on.
COPY --from=build --chown=65532:65532 /empty /run/grantd
COPY --from=build --chown=65532:65532 /empty /var/cache/grantd
COPY --from=build --chown=65532:65532 /empty /var/lib/grantd
ENV PATH=/usr/local/bin
USER 65532:65532
EXPOSE 50051 9464
ENTRYPOINT ["/usr/local/bin/grantd"]
CMD ["serve"]
