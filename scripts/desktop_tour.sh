#!/usr/bin/env bash
# Screenshots of the plugin in the real QGIS desktop, on a virtual screen: desktop_tour.sh FOLDER
# Needs Debian's xvfb and xauth.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
TOUR_FOLDER=$(realpath -m "${1:?usage: desktop_tour.sh FOLDER}")
[ -f "$TOUR_FOLDER/demo/demo.qgz" ] || make -C "$root" demo FOLDER="$TOUR_FOLDER/demo"
TOUR_ZIP=$(python3 "$root/scripts/build_zip.py" "$TOUR_FOLDER")
export TOUR_FOLDER TOUR_ZIP
profiles=$(mktemp -d)
trap 'rm -rf "$profiles"' EXIT

# No news feed or version check: the tour needs no network.
mkdir -p "$profiles/profiles/default/QGIS"
cat > "$profiles/profiles/default/QGIS/QGIS3.ini" <<'INI'
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
[qgis]
checkVersion=false
[plugin-manager]
automatically-check-for-updates=false
[PythonPlugins]
processing=true
INI
PATH=/usr/bin:/bin timeout 500 xvfb-run -a -s '-screen 0 1600x1000x24' \
    "$(command -v qgis.bin || command -v qgis)" --nologo --noversioncheck \
    --profiles-path "$profiles" --code "$root/scripts/desktop_tour.py"
