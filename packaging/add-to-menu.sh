#!/bin/sh
# Put the MicroStudio in this folder into the desktop's menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"
case "$here" in
    *[\"\`\$\\%]*) echo "A menu entry cannot name $here; move it to a folder without quotes, \$, % or \\." >&2; exit 2 ;;
esac
mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/microstudio.desktop"
    printf 'Exec="%s/microstudio" %%f\nIcon=%s/microstudio.png\n' "$here" "$here"
} > "$menu/microstudio.desktop"
echo "MicroStudio is in the menu. To take it out, delete $menu/microstudio.desktop."
