# Serial, because each run analyses the whole project on every core, and reads files that another would fix.
- id: effectlint
  name: effectlint
  description: Reports the bugs that effect analysis finds in the staged files.
  entry: effectlint check
  language: python
  types: [python]
  require_serial: true

- id: effectlint-fix
  name: effectlint --fix
  description: Applies effectlint's safe fixes to the staged files, and reports what remains.
  entry: effectlint check --fix --exit-non-zero-on-fix
  language: python
  types: [python]
  require_serial: true
