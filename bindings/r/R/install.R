# Builds the npleap program with Cargo.

is_clone <- function(folder) {
  file.exists(file.path(folder, "Cargo.lock")) && file.exists(file.path(folder, "crates", "cli", "Cargo.toml"))
}

# R evaluates this once, while it installs the package and stands in its source folder, bindings/r.
clone_at_installation <- if (is_clone("../..")) normalizePath("../..")

# remotes and pak install from a copy, but note in DESCRIPTION where it came from.
default_source <- function(description = utils::packageDescription("npleap"), clone = clone_at_installation) {
  field <- function(name) description[[paste0("Remote", name)]]
  type <- c(field("Type"), "")[1]
  if (type %in% c("git", "git2r", "xgit")) {
    return(list(source = field("Url"), revision = field("Sha")))
  }
  if (type %in% c("github", "gitlab")) {
    host <- sub("^(https?://)?(api\\.)?([^/]*).*", "\\3", c(field("Host"), paste0(type, ".com"))[1])
    return(list(source = paste("https:/", host, field("Username"), field("Repo"), sep = "/"), revision = field("Sha")))
  }
  copied <- if (type == "local") dirname(dirname(sub("^local::", "", c(field("Url"), field("PkgRef"), "")[1])))
  clone <- Find(is_clone, c(clone, copied))
  if (is.null(clone)) {
    refuse(
      "this package does not know where npleap's source is; give a clone's folder or a git URL, ",
      "as in install_npleap(\"~/npleap\")"
    )
  }
  list(source = clone)
}

source_words <- function(source, revision) {
  if (!is_string(source) || !(is.null(revision) || is_string(revision))) {
    refuse("`source` must be a clone's folder or a git URL, and `revision` a commit or tag")
  }
  # Cargo does not take git's short form of an ssh address.
  source <- sub("^([[:alnum:]._-]+@[[:alnum:].-]+):/?", "ssh://\\1/", source)
  if (grepl("^[a-z+]+://", source)) {
    return(c(flags_of(list(git = source, rev = revision)), "npleap"))
  }
  clone <- absolute_path(source, "source")
  if (!is_clone(clone)) {
    refuse(clone, " is no clone of npleap; give the folder that holds Cargo.lock and crates/, or a git URL")
  }
  if (!is.null(revision)) {
    refuse("`revision` goes with a git URL; check it out in the clone, or give the source as file://", clone)
  }
  path_flag("path", file.path(clone, "crates", "cli"))
}

find_cargo <- function() {
  # A session that was not started from a shell often lacks rustup's folder in its PATH.
  home <- Sys.getenv("CARGO_HOME", path.expand("~/.cargo"))
  cargo <- Find(is_program, c(on_path("cargo"), file.path(home, "bin", "cargo")))
  if (is.null(cargo)) {
    refuse("building npleap needs Rust's cargo, which was not found; install it from https://rustup.rs")
  }
  cargo
}

install_npleap <- function(source = NULL, revision = NULL) {
  if (is.null(source)) {
    origin <- default_source()
    source <- origin$source
    revision <- c(revision, origin$revision)[1]
  }
  from <- source_words(source, revision)
  words <- c(find_cargo(), "install", "--locked", "--force", path_flag("root", install_root()), from)
  scratch <- new_scratch()
  on.exit(remove_scratch(scratch))

  inform("Building npleap from ", source, ". This takes several minutes.")
  said <- character()
  ended <- run_process(words, scratch, function(line) {
    said <<- c(said, line)
    # The package finds the program without the PATH.
    if (!grepl("be sure to add", line, fixed = TRUE)) inform(line)
  })
  if (!identical(ended$status, 0L)) {
    last_words <- paste(utils::tail(said, 10), collapse = "\n")
    refuse("cargo could not build npleap:\n", last_words, status = ended$status)
  }

  path <- checked_binary(installed_binary())$path
  if (!is.null(getOption("npleap.binary")) || nzchar(Sys.getenv("NPLEAP_BINARY"))) {
    warn("the option npleap.binary or the variable NPLEAP_BINARY is set; unset it to use ", path)
  }
  invisible(path)
}
