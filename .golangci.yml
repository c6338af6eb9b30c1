version: "2"
run:
  timeout: 15m
linters:
  default: standard
  enable: [bodyclose, errorlint, gocritic, makezero, nilerr, revive, unconvert, usestdlibvars, wastedassign]
  settings:
    staticcheck:
      dot-import-whitelist: [github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: var-naming
        - name: redefines-builtin-id
        - name: unreachable-code
  exclusions:
    presets: [std-error-handling] # Close of what was only read, and prints to a terminal
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/streamd/streamd]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
