version: "2"

run:
  timeout: 10m

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - intrange
    - makezero
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        device:
          files: ["!$test", "!**/cmd/manetlab/**", "!**/core/sim/**", "!**/board/testenv/**"]
          deny:
            - { pkg: net/http, desc: too large for the device }
            - { pkg: crypto/tls, desc: too large for the device }
            - { pkg: log/slog, desc: too large for the device }
            - { pkg: regexp, desc: too large for the device }
            - { pkg: text/template, desc: too large for the device }
            - { pkg: manetd/core/sim, desc: the simulator stays on the workstation }
        engine:
          files: ["**/core/**", "!$test", "!**/core/sim/**"]
          deny:
            - { pkg: os, desc: an engine does no I/O }
            - { pkg: net$, desc: an engine does no I/O }
            - { pkg: syscall, desc: an engine does no I/O }
            - { pkg: golang.org/x/sys, desc: an engine does no I/O }
            - { pkg: sync, desc: one goroutine owns an engine }
            - { pkg: math/rand, desc: randomness comes from the seed }
    errcheck:
      exclude-functions:
        - (io.Closer).Close
        - (*os.File).Close
        - golang.org/x/sys/unix.Close
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    gocritic:
      disabled-checks: [appendAssign, ifElseChain]
    misspell:
      locale: US
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: errorf
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-declaration
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
