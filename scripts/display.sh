# shellcheck shell=bash
# A virtual display with a window manager, and a scratch folder to work in. Both go when the script ends.

need_packages xvfb openbox xdotool imagemagick libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1

scratch=$(mktemp -d)
started=()

clean_up() {
  local status=$?
  kill "${started[@]}" 2>/dev/null || true
  wait || true
  if [ "$status" = 0 ]; then rm -r "$scratch"; else echo "Screenshots and logs are in $scratch" >&2; fi
}
trap clean_up EXIT

# Runs a program in the background, and sets `pid`.
start() {
  "$@" &
  pid=$!
  started+=("$pid")
}

# Repeats a command until it succeeds. PATIENCE, in seconds, is long because a driver may be compiling shaders.
eventually() {
  local deadline=$((SECONDS + ${PATIENCE:-180}))
  until "$@"; do
    if [ $SECONDS -gt $deadline ]; then
      echo "FAIL: gave up waiting for: $*" >&2
      return 1
    fi
    sleep 0.2
  done
}

# Sets `window` to the one whose title matches, and gives it the keyboard.
find_window() {
  window=$(xdotool search --onlyvisible --name "$1") && xdotool windowactivate --sync "$window" 2>/dev/null
}

screenshot() {
  import -silent -window "$window" "png24:$1"
}

cd "$scratch" || exit
start Xvfb -displayfd 3 -screen 0 1024x768x24 -nolisten tcp 3>display 2>xvfb.log
eventually test -s display
DISPLAY=:$(cat display)
export DISPLAY
unset WAYLAND_DISPLAY
start openbox >openbox.log 2>&1
eventually xdotool get_desktop >/dev/null 2>&1
