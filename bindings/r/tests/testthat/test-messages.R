test_that("each kind of line becomes its condition", {
  use_folder()
  use_mock(
    "printf 'started\\t1\\nnote\\ta\\\\nb \\\\\\\\n\\nlater\\tnews\\nprogress\\t1\\t2\\nwarning\\tcare\\n' >&2",
    "printf 'error\\tno good\\nexit\\t1\\n' >&2", "exit 1"
  )
  heard <- list()
  error <- tryCatch(
    withCallingHandlers(npleap("any"), npleap_message = function(condition) {
      heard[[class(condition)[1]]] <<- conditionMessage(condition)
      invokeRestart("muffleMessage")
    }, npleap_warning = function(condition) {
      heard$warning <<- conditionMessage(condition)
      invokeRestart("muffleWarning")
    }),
    npleap_error = identity
  )
  expect_equal(heard, list(npleap_note = "a\nb \\n\n", npleap_info = "news\n", warning = "care"))
  expect_equal(error[c("message", "status")], list(message = "no good", status = 1L))
})

test_that("a crash, a kill and missing work are told apart", {
  use_folder()
  use_mock("case $4 in", "panic) printf 'it panicked' >&2; exit 101;;", "kill) kill -9 $$;;", "*) exit $4;;", "esac")
  expect_error(npleap("panic"), "status 101\nit panicked", class = "npleap_error")
  expect_error(npleap("kill"), "was killed", class = "npleap_error")
  expect_error(npleap("143"), class = "npleap_stopped")
  expect_warning(npleap("3"), class = "npleap_incomplete")
})

test_that("progress is drawn only when asked for, and wiped", {
  use_folder()
  use_mock("printf 'progress\\t1\\t4\\nprogress\\t4\\t4\\n' >&2")
  drawn <- function() paste(utils::capture.output(invisible(npleap("any")), type = "message"), collapse = "")
  use_options(npleap.progress = FALSE)
  expect_equal(drawn(), "")
  use_options(npleap.progress = TRUE)
  expect_match(drawn(), "\\[=+ +\\] 1/4.*\\[=+\\] 4/4.*\r +\r$")
})

test_that("the program's own complaints keep their text", {
  need_binary()
  error <- expect_error(cox(trial, mach_on = "age"), "--mach-on.*--match-on", class = "npleap_flag_error")
  expect_no_match(conditionMessage(error), "Usage")
  trial$time[3] <- NA
  expect_error(cox(trial), "^`current`, row 3: column `time` has no value", class = "npleap_error")
  expect_length(scratch_folders(), 0)
})
