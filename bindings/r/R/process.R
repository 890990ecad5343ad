# Runs a program in the background and follows its messages, so that R can show progress and be interrupted.

# A folder that only this user can enter, since it may hold patients' data. The caller removes it.
new_scratch <- function() {
  scratch <- tempfile("npleap-", tempdir(check = TRUE))
  if (!dir.create(scratch, mode = "0700")) {
    refuse("cannot make the temporary folder ", scratch, "; check that its disk has room")
  }
  normalizePath(scratch)
}

remove_scratch <- function(scratch) {
  unlink(scratch, recursive = TRUE, expand = FALSE)
}

shell_words <- function(words) {
  quoted <- gsub("'", "'\\''", as_bytes(words), fixed = TRUE, useBytes = TRUE)
  paste0("'", as_bytes(quoted), "'", collapse = " ")
}

# A method's `Rscript` is then this R, with this session's libraries.
session_environment <- function() {
  c(
    paste0("PATH=", R.home("bin"), ":", Sys.getenv("PATH")),
    paste0("R_LIBS=", paste(.libPaths(), collapse = ":"))
  )
}

start_process <- function(words, scratch) {
  process <- new.env()
  process$folder <- tempfile("process-", scratch)
  process$bytes_read <- 0
  process$silent_checks <- 0
  dir.create(process$folder)
  # The words go through a file, because R would translate a command line to the session's locale.
  write_bytes(
    c(paste("export", shell_words(session_environment())), paste("exec", shell_words(words))),
    file.path(process$folder, "command")
  )
  supervisor <- c("sh", system.file("supervise.sh", package = "npleap"), process$folder, scratch)
  process$lifeline <- pipe(paste("exec", paste(shQuote(supervisor), collapse = " ")), "w")
  process
}

recorded_number <- function(process, name) {
  as.integer(lines_of(read_bytes(file.path(process$folder, name)))[1])
}

has_ended <- function(process) {
  if (file.exists(file.path(process$folder, "status"))) {
    return(TRUE)
  }
  pid <- recorded_number(process, "pid")
  if (!is.na(pid) && tools::pskill(pid, 0L)) {
    process$silent_checks <- 0
    return(FALSE)
  }
  # No status ever comes if the supervisor was killed, or found the disk full.
  process$silent_checks <- process$silent_checks + 1
  process$silent_checks > 300
}

new_lines <- function(process, is_last) {
  bytes <- read_bytes(file.path(process$folder, "stderr"), process$bytes_read)
  whole <- if (is_last) length(bytes) else max(0, which(bytes == charToRaw("\n")))
  process$bytes_read <- process$bytes_read + whole
  lines_of(bytes[seq_len(whole)])
}

follow_process <- function(process, on_line) {
  pause <- 0.002
  repeat {
    is_last <- has_ended(process)
    for (line in new_lines(process, is_last)) {
      on_line(line)
    }
    if (is_last) {
      return(invisible())
    }
    Sys.sleep(pause)
    pause <- min(1.2 * pause, 0.1)
  }
}

signal_process <- function(process, signal) {
  while (!has_ended(process)) {
    pid <- recorded_number(process, "pid")
    if (!is.na(pid)) {
      return(tools::pskill(pid, signal))
    }
    Sys.sleep(0.005)
  }
}

# Asks a program that still runs to save its work, and waits for it. A further interrupt ends it at once.
stop_process <- function(process, on_line) {
  on.exit({
    signal_process(process, tools::SIGKILL)
    while (!has_ended(process)) Sys.sleep(0.005)
    close(process$lifeline)
  })
  signal_process(process, tools::SIGTERM)
  follow_process(process, on_line)
}

# Gives each line of stderr to `on_line`. If an interrupt or a handler leaves this function early, the program is
# stopped on the way out, and its last lines go to `on_last_line`.
run_process <- function(words, scratch, on_line = identity, on_last_line = on_line) {
  process <- start_process(words, scratch)
  on.exit(stop_process(process, on_last_line))
  follow_process(process, on_line)
  list(
    status = recorded_number(process, "status"),
    printed = lines_of(read_bytes(file.path(process$folder, "stdout")))
  )
}
