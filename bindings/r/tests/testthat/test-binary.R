test_that("the binary is the option's, the variable's, the built one or the PATH's", {
  use_no_binary()
  program <- function(path) write_program(path, paste("echo", this_version()))
  expect_error(npleap_binary(), "install_npleap", class = "npleap_no_binary")
  expect_null(npleap_binary(required = FALSE))
  for (path in c("tools/npleap", "data/R/npleap/bin/npleap")) {
    expect_equal(program(path), npleap_binary())
  }
  use_variables(NPLEAP_BINARY = "variable")
  expect_error(npleap_binary(), "NPLEAP_BINARY is .*variable", class = "npleap_no_binary")
  expect_equal(program("./variable"), npleap_binary())
  use_options(npleap.binary = "option")
  expect_equal(program("./option"), npleap_binary())
})

test_that("a binary of another version is named, also when it replaces a good one", {
  use_folder()
  use_mock()
  npleap_binary()
  write_program("./mock", "echo npleap 9.8.7")
  expect_error(npleap("any"), paste("mock is npleap 9.8.7, .* needs", this_version()), class = "npleap_wrong_version")
  write_program("./mock", "[ \"$1\" = --version ] || exit 2", paste("echo", this_version()))
  expect_error(npleap("any"), "mock is an early build.*install_npleap", class = "npleap_wrong_version")
  write_program("./mock", "echo libc is too old >&2", "exit 1")
  expect_error(npleap("any"), "libc is too old", class = "npleap_wrong_version")
})

test_that("install_npleap() has cargo build a clone or a URL", {
  use_no_binary()
  dir.create("clone/crates/cli", recursive = TRUE)
  file.create("clone/Cargo.lock", "clone/crates/cli/Cargo.toml")
  expect_error(install_npleap("clone"), "rustup")
  expect_error(install_npleap("tools"), "no clone of npleap")
  expect_error(install_npleap("clone", "v1"), "goes with a git URL")

  write_program("./built", paste("echo", this_version()))
  write_program(
    "cargo/bin/cargo", "printf '%s\\n' \"$@\" >arguments", "echo Compiling >&2",
    "mkdir -p \"${4#--root=}/bin\"", "cp built \"${4#--root=}/bin/npleap\""
  )
  expect_match(capture_messages(path <- install_npleap("clone")), "Compiling", all = FALSE)
  expect_equal(path, npleap_binary())
  expect_equal(readLines("arguments")[-4], c(
    "install", "--locked", "--force", paste0("--path=", getwd(), "/clone/crates/cli")
  ))
  quietly(install_npleap("git@example.invalid:us/npleap.git", "abc"))
  expect_equal(readLines("arguments")[5:7], c("--git=ssh://git@example.invalid/us/npleap.git", "--rev=abc", "npleap"))

  write_program("./built", "echo npleap 9.8.7")
  expect_error(quietly(install_npleap("clone")), class = "npleap_wrong_version")
  write_program("cargo/bin/cargo", "echo no linker >&2", "exit 101")
  expect_error(quietly(install_npleap("clone")), "could not build npleap:\nno linker")
})

test_that("the source is the one that the package came from", {
  git <- list(RemoteType = "xgit", RemoteUrl = "file:///npleap", RemoteSha = "abc")
  expect_equal(default_source(git, NULL), list(source = "file:///npleap", revision = "abc"))
  hub <- list(RemoteType = "github", RemoteHost = "api.example.invalid", RemoteUsername = "us", RemoteRepo = "npleap")
  expect_equal(default_source(hub, NULL)$source, "https://example.invalid/us/npleap")
  expect_error(default_source(list(), tempdir()), "does not know where")
  local <- list(RemoteType = "local", RemoteUrl = clone_file("bindings", "r"))
  expect_equal(default_source(local, NULL)$source, clone_file())
})

test_that("a package that is installed from a clone remembers it", {
  source <- clone_file("bindings", "r")
  library <- tempfile()
  dir.create(library)
  flags <- c("--no-docs", "--no-byte-compile", "--no-test-load", "-l", shQuote(library))
  system2(file.path(R.home("bin"), "R"), c("CMD", "INSTALL", flags, shQuote(source)), stdout = FALSE, stderr = FALSE)
  code <- sprintf("cat(loadNamespace('npleap', %s)$default_source()$source)", deparse1(library))
  expect_equal(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), stdout = TRUE), clone_file())
})
