"""The stated limits on files. They are well above real use, and a file past one is refused at once."""

from typing import Final

MIB: Final = 1024 * 1024

MAX_FILE_BYTES: Final = 32 * MIB
# These two are parsed in Python, many times slower than the rest.
MAX_TOML_BYTES: Final = 4 * MIB
MAX_YAML_BYTES: Final = 4 * MIB
MAX_UNPACKED_BYTES: Final = 64 * MIB
MAX_ARCHIVE_MEMBERS: Final = 2_000
MAX_NESTING: Final = 32
MAX_YAML_VALUES: Final = 500_000
MAX_ROWS: Final = 500_000
MAX_COLUMNS: Final = 256
MAX_ODS_CELLS: Final = 5_000_000
MAX_MAP_PATHS: Final = 5_000
MAX_REPAIRS: Final = 1_000
MAX_TRACK_KM: Final = 20_000
MAX_FAULTS_SHOWN: Final = 30
