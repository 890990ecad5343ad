# A progress bar on one line of stderr, which makes way for messages.

new_progress_bar <- function(is_shown = isTRUE(getOption("npleap.progress", interactive()))) {
  drawn <- 0
  began <- NULL
  last <- NULL

  clear <- function() {
    if (drawn > 0) {
      cat("\r", strrep(" ", drawn), "\r", sep = "", file = stderr())
      drawn <<- 0
    }
  }

  update <- function(done, total) {
    if (!is_shown || !isTRUE(done >= 0 && total > 0)) {
      return(invisible())
    }
    now <- proc.time()[["elapsed"]]
    is_new_pass <- is.null(last) || done < last$done || total != last$total
    if (is_new_pass) {
      began <<- list(time = now, done = done)
    }
    last <<- list(done = done, total = total)
    line <- progress_line(done, total, (now - began$time) * (total - done) / (done - began$done))
    cat("\r", formatC(line, width = -drawn), sep = "", file = stderr())
    drawn <<- max(drawn, nchar(line))
  }

  list(update = update, clear = clear)
}

progress_line <- function(done, total, seconds_left) {
  width <- max(10, min(40, getOption("width") - 45))
  filled <- floor(width * min(done / total, 1))
  left <- if (!is.finite(seconds_left)) {
    ""
  } else if (seconds_left < 120) {
    sprintf(", about %.0f s left", seconds_left)
  } else if (seconds_left < 7200) {
    sprintf(", about %.0f min left", seconds_left / 60)
  } else {
    sprintf(", about %.1f h left", seconds_left / 3600)
  }
  sprintf("[%s%s] %.0f/%.0f%s", strrep("=", filled), strrep(" ", width - filled), done, total, left)
}
