# A job for GitLab CI to extend. Its image must have signet, signet-kustomize and a POSIX shell. See docs/reference/ci.md.
#
# SIGNET_FILES       files and folders to read, one a line (default: .)
# SIGNET_POLICY      the trust policy's file
# SIGNET_CONFIG_DIR  the configuration folder, which has the trust stores
# SIGNET_ARGUMENTS   further arguments of signet verify, one a line and without quotes
.signet-verify:
  stage: test
  script:
    - rm -f signet-junit.xml signet-summary.md
    - |
      (
        set -f
        IFS=$(printf '\n\r')
        set -- verify --report=junit=signet-junit.xml --report=markdown=signet-summary.md
        for file in ${SIGNET_FILES:-.}; do set -- "$@" "--file=$file"; done
        for file in ${SIGNET_POLICY:-}; do set -- "$@" "--policy=$file"; done
        for folder in ${SIGNET_CONFIG_DIR:-}; do set -- "$@" "--config-dir=$folder"; done
        for argument in ${SIGNET_ARGUMENTS:-}; do set -- "$@" "$argument"; done
        signet "$@"
      )
  artifacts:
    when: always
    paths:
      - signet-junit.xml
      - signet-summary.md
    reports:
      junit: signet-junit.xml
