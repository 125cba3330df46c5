version: "2"
run:
  build-tags: [netlib]
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, nolintlint, unconvert]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
