"""Sizes past which input is refused. docs/limits.md gives them to users."""

FILE_BYTES = 64 * 2**20
NESTING = 200
YAML_ALIAS_NODES = 1_000_000
TABLE_ENTRIES = 2**20
COMMON_CAUSE_MEMBERS = 12
ROW_VERTICES = 20_000
