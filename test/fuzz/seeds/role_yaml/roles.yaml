- &base
  role: PROJECT.AUDITOR
  description: Prüft die Bücher
  is_active: true
  permissions: &reading [PROJECT.LIST, LEDGER.READ]
- <<: *base
  role: CALL.AUDITOR
- role: Bookkeeper
  scope: customer
  description: |
    Two
    lines
  rules:
    - {pattern: LEDGER.DELETE, effect: deny, description: "\u2028 never"}
    - {pattern: "LEDGER.*", effect: allow_own}
