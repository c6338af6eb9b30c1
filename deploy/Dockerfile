# From the repository's root: docker build -f deploy/Dockerfile --build-arg VERSION=v1.0.0 -t streamd .
FROM docker.io/library/golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -o /streamd \
      -ldflags "-s -w -X github.com/streamd/streamd/internal/base/version.release=$VERSION" ./cmd/streamd \
    && mkdir /data && mkdir -m 1777 /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /streamd /streamd
COPY --from=build --chown=65532:65532 /data /data
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
ENV STREAMD_DATA_DIR=/data STREAMD_LISTEN=0.0.0.0:8080
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/streamd"]
CMD ["run"]
