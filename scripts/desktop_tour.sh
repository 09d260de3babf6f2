#!/usr/bin/env bash
# Screenshots of the plugin in the real QGIS desktop, on a virtual screen. Needs xvfb and xauth.
#   desktop_tour.sh FOLDER [GRID DATE]...
# Without a grid and its survey date, the demo's survey is used. STEPS="menus sections" runs only
# those steps of desktop_tour.py.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
TOUR_FOLDER=$(realpath -m "${1:?usage: desktop_tour.sh FOLDER [GRID DATE]...}")
shift
if [ $# -eq 0 ]; then
    [ -f "$TOUR_FOLDER/demo/demo.qgz" ] || make -C "$root" demo FOLDER="$TOUR_FOLDER/demo"
    set -- "$TOUR_FOLDER/demo/survey.tif" 2015-06-01
fi
TOUR_SURVEYS=$(printf '%s\n' "$@")
TOUR_ZIP=$(python3 "$root/scripts/build_zip.py" "$TOUR_FOLDER")
export TOUR_FOLDER TOUR_SURVEYS TOUR_ZIP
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
PATH=/usr/bin:/bin PYTHONPATH= QT_QPA_PLATFORM=xcb timeout 1200 xvfb-run -a -s '-screen 0 1600x1000x24' \
    "$(command -v qgis.bin || command -v qgis)" --nologo --noversioncheck \
    --profiles-path "$profiles" --code "$root/scripts/desktop_tour.py"
