# The whole tree is read, not the changed files: a patch or a .env changes the images of other files.
- id: signet-verify
  name: signet verify
  description: Verify the signatures of the container images that the repository deploys. Needs signet on PATH.
  entry: signet verify
  args: [--file=.]
  language: system
  pass_filenames: false
  # Without this, pre-commit skips a commit that only deletes files.
  always_run: true
