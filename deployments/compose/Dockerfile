# The build context is a folder with a static Linux binary: see `make image`.
FROM scratch
COPY veriloop /veriloop
USER 65532:65532
ENTRYPOINT ["/veriloop"]
CMD ["--help"]
