# shellcheck shell=bash
# Finds or installs Vulkan drivers. The other scripts source this.

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the Debian packages that are missing.
need_packages() {
  local package missing=()
  command -v dpkg-query >/dev/null || return 0
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing ${missing[*]}" >&2
  # One unreachable source should not stop the others from being used.
  as_root apt-get update -qq || true
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Makes sure that the given `baker` finds an adapter.
need_adapter() {
  "$1" adapter >/dev/null 2>&1 && return 0
  echo "No Vulkan device was found, so Mesa's software driver will be used. It is exact, but slow." >&2
  need_packages mesa-vulkan-drivers libvulkan1
  "$1" adapter >/dev/null
}

# Unpacks a newer Mesa, which has mesh shaders and ray queries, from Debian 12's backports into a folder, without
# installing it. Prints the file for VK_ICD_FILENAMES.
unpack_newer_mesa() {
  local folder=$1 mirror suite package library
  if [ ! -f "$folder/lvp.json" ]; then
    as_root apt-get update -qq >&2 || true
    # shellcheck disable=SC2016 # The variable is apt's.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' 'Origin: Debian' | sed -n 1p)
    mkdir -p "$folder"/{lists/partial,archives/partial,root}
    for suite in bookworm bookworm-backports; do
      echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
    done >"$folder/sources.list"
    local apt=(apt-get -qq -o "Dir::Etc::SourceList=$folder/sources.list" -o Dir::Etc::SourceParts=-
      -o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder" -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update >&2
    (cd "$folder/archives" && "${apt[@]}" download mesa-vulkan-drivers/bookworm-backports >&2)
    for package in "$folder"/archives/*.deb; do dpkg -x "$package" "$folder/root"; done
    library=$(find "$folder/root" -name libvulkan_lvp.so)
    [ -n "$library" ] || return 1
    printf '{"file_format_version": "1.0.0", "ICD": {"library_path": "%s", "api_version": "1.4.0"}}\n' "$library" >"$folder/lvp.json"
  fi
  echo "$folder/lvp.json"
}
