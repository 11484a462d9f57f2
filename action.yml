name: Signet verify
description: Verify the signatures of the container images that a repository deploys.
branding:
  icon: shield
  color: blue

inputs:
  files:
    description: Files and folders to read, one a line.
    default: .
  policy:
    description: The trust policy's file. Without it, the one in the configuration folder applies.
    default: ""
  config-dir:
    description: The configuration folder, which has the trust stores.
    default: ""
  arguments:
    description: Further arguments of signet verify, one a line and without quotes, such as --exclude=tests/.
    default: ""
  sarif-file:
    description: Where to write the results as SARIF. Empty writes none.
    default: signet.sarif
  junit-file:
    description: Where to write the results as JUnit XML. Empty writes none.
    default: ""
  summary:
    description: Whether to add the results to the job's summary, true or false.
    default: "true"
  program:
    description: An installed signet to run. Without it, Signet is built from this action's source, which needs Go.
    default: ""

outputs:
  exit-code:
    description: 0 verified, 1 refused, 2 bad input, 3 could not tell.
    value: ${{ steps.verify.outputs.exit-code }}

# Inputs reach the scripts as variables only, so that none can become code.
runs:
  using: composite
  steps:
    # If a later step fails before it writes a report, none from the checkout or an earlier run may be uploaded.
    - name: Remove earlier reports
      shell: bash
      env:
        INPUT_SARIF_FILE: ${{ inputs.sarif-file }}
        INPUT_JUNIT_FILE: ${{ inputs.junit-file }}
      run: rm -f -- "$INPUT_SARIF_FILE" "$INPUT_JUNIT_FILE"

    - name: Build Signet
      if: inputs.program == ''
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        GOWORK=off go build -buildvcs=false -o "$RUNNER_TEMP/signet-action/" ./cmd/signet ./cmd/signet-kustomize

    - name: Verify
      id: verify
      shell: bash
      env:
        INPUT_FILES: ${{ inputs.files }}
        INPUT_POLICY: ${{ inputs.policy }}
        INPUT_CONFIG_DIR: ${{ inputs.config-dir }}
        INPUT_ARGUMENTS: ${{ inputs.arguments }}
        INPUT_SARIF_FILE: ${{ inputs.sarif-file }}
        INPUT_JUNIT_FILE: ${{ inputs.junit-file }}
        INPUT_SUMMARY: ${{ inputs.summary }}
        INPUT_PROGRAM: ${{ inputs.program }}
      run: |
        arguments=(verify)
        # add PREFIX LINES adds an argument for each line that is not blank.
        add() {
          while read -r line; do
            if [[ -n $line ]]; then arguments+=("$1$line"); fi
          done <<<"${2//$'\r'/}"
        }
        add --file= "$INPUT_FILES"
        add --policy= "$INPUT_POLICY"
        add --config-dir= "$INPUT_CONFIG_DIR"
        add --report=sarif= "$INPUT_SARIF_FILE"
        add --report=junit= "$INPUT_JUNIT_FILE"
        summary=$(mktemp "$RUNNER_TEMP/signet-summary.XXXXXX")
        case $INPUT_SUMMARY in
          true) add --report=markdown= "$summary" ;;
          false) ;;
          *) echo "::error::The input summary must be true or false." && exit 2 ;;
        esac
        add "" "$INPUT_ARGUMENTS"

        code=0
        "${INPUT_PROGRAM:-$RUNNER_TEMP/signet-action/signet}" "${arguments[@]}" || code=$?
        cat "$summary" >>"$GITHUB_STEP_SUMMARY"
        echo "exit-code=$code" >>"$GITHUB_OUTPUT"
        exit "$code"
