# shellcheck shell=bash
# Sourced by the other scripts: fetches and unpacks Debian packages as any user.

# Runs apt-get with its lists and downloads in the folder $1. A sources.list there replaces the
# system's.
private_apt() {
  local folder=$1
  local options=(-o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder/cache"
    -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none)
  shift
  mkdir -p "$folder/lists/partial" "$folder/cache/archives/partial"
  if [[ -f $folder/sources.list ]]; then
    options+=(-o "Dir::Etc::SourceList=$folder/sources.list" -o Dir::Etc::SourceParts=-)
  fi
  # The system's hooks clean and update folders that are not ours.
  printf '#clear %s;\n' APT::Update::Post-Invoke APT::Update::Post-Invoke-Success >"$folder/apt.conf"
  apt-get -qq -c "$folder/apt.conf" "${options[@]}" "$@"
}

# Unpacks the .deb files that follow into the tree $1. Links that leave the tree, or lead to what the
# system has installed already, are pointed at whichever has the file.
unpack_debs() {
  local tree=$1 deb link target
  shift
  mkdir -p "$tree"
  for deb in "$@"; do dpkg-deb --extract "$deb" "$tree"; done
  while IFS= read -r -d '' link; do
    target=$(readlink "$link")
    if [[ $target == /* ]]; then
      if [[ -e $tree$target ]]; then ln -sfn "$tree$target" "$link"; fi
    elif [[ ! -e $link ]]; then
      target=$(dirname "${link#"$tree"}")/$target
      if [[ -e $target ]]; then ln -sfn "$target" "$link"; fi
    fi
  done < <(find "$tree" -type l -print0)
}

# A -dev package's files for CMake name its library by a path inside the tree $1. If the system has that
# library already, apt does not fetch it. So this links the system's files into the tree, for each
# package of which one of the .deb files that follow needs the very version.
link_installed_libraries() {
  local tree=$1 deb package file
  shift
  for deb in "$@"; do
    for package in $(dpkg-deb --field "$deb" Depends | grep -oE '[a-z0-9.+-]+ \(= ' | cut -d ' ' -f 1); do
      for file in $(dpkg-query --listfiles "$package" 2>/dev/null | grep -E '/lib[^/]*\.(so[.0-9]*|a)$'); do
        if [[ ! -e $tree$file ]]; then mkdir -p "$(dirname "$tree$file")" && ln -sfn "$file" "$tree$file"; fi
      done
    done
  done
}
