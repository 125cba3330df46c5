version: "2"
run:
  build-tags: [netlib]
linters:
  default: standard
  enable: [errorlint, gocyclo, lll, misspell, nilerr, nolintlint, unconvert]
  settings:
    gocyclo:
      min-complexity: 24
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
