# From the repository's root: docker build --file ops/Dockerfile --tag grantlog .

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --package grantlog && cp target/release/grantlog /grantlog

FROM debian:bookworm-slim
RUN useradd --system --uid 7468 grantlog && install -d -o grantlog -m 0700 /var/lib/grantlog
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /grantlog /usr/local/bin/grantlog
USER grantlog
ENV GRANTLOG_HOME=/var/lib/grantlog GRANTLOG_LISTEN=0.0.0.0:7468
VOLUME /var/lib/grantlog
EXPOSE 7468
ENTRYPOINT ["grantlog"]
CMD ["serve"]
