"""What the window remembers between launches. docs/formats.md lists the keys."""

import json
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import QByteArray, QSettings

from microstudio.core.errors import MicroStudioError
from microstudio.prepare.options import Preparation

_MOST_RECENT = 8


class Preferences:
    """Values are JSON or Qt's own bytes, never Python objects, which Qt would pickle."""

    def __init__(self, folder: Path | None = None) -> None:
        self.pasted_folder = (folder or platformdirs.user_data_path("MicroStudio", False)) / "pasted"
        self.painted_folder = self.pasted_folder.with_name("painted")
        self.recovery_folder = self.pasted_folder.with_name("recovery")
        file = (folder or platformdirs.user_config_path("MicroStudio", False)) / "settings.ini"
        self._settings = QSettings(str(file), QSettings.Format.IniFormat)

    def get(self, key: str, default: Any) -> Any:
        """A stored value of the wrong type counts as missing."""
        try:
            value = json.loads(str(self._settings.value(key, "")))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, key: str, value: Any) -> None:
        self._settings.setValue(key, json.dumps(value))

    def get_bytes(self, key: str) -> QByteArray:
        return QByteArray.fromBase64(self.get(key, "").encode())

    def set_bytes(self, key: str, value: QByteArray) -> None:
        self.set(key, bytes(value.toBase64().data()).decode())

    def save(self) -> None:
        self._settings.sync()

    @property
    def recent(self) -> list[str]:
        return [str(source) for source in self.get("recent", [])]

    def remember(self, source: str, preparation: Preparation | None = None) -> None:
        self.set("recent", [source, *(other for other in self.recent if other != source)][:_MOST_RECENT])
        self.set("last", {"source": source, "preparation": preparation.changed() if preparation else {}})

    @property
    def last_work(self) -> tuple[str, Preparation] | None:
        last = self.get("last", {})
        try:
            return str(last["source"]), Preparation.of(last["preparation"])
        except (KeyError, AttributeError, MicroStudioError):
            return None
