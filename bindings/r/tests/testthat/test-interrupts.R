test_that("an interrupt to R alone waits for the program to save, and is passed on", {
  use_folder()
  use_slow_saver()
  session <- start_session(
    "saved <- tryCatch(npleap::npleap('any'), interrupt = function(interrupt) file.exists('saved'))",
    "if (isTRUE(saved)) file.create('passed-on') else file.create('lost')"
  )
  wait_until(function() file.exists("running"))
  tools::pskill(session, tools::SIGINT)
  wait_until(function() any(file.exists("passed-on", "lost")))
  expect_true(file.exists("passed-on"))
})

test_that("a handler that leaves early stops the program too", {
  use_folder()
  use_slow_saver()
  expect_true(tryCatch(npleap("any"), warning = function(warning) file.exists("saved")))
  expect_length(scratch_folders(), 0)
})

test_that("if R is killed, the program saves and the temporary data go", {
  use_folder()
  use_slow_saver()
  session <- start_session("npleap::npleap('any')")
  wait_until(function() file.exists("running"))
  temporary <- readLines("session")[2]
  scratch <- list.files(temporary, "^npleap-", full.names = TRUE)
  expect_equal(format(file.mode(scratch)), "700")
  tools::pskill(session, tools::SIGKILL)
  wait_until(function() file.exists("saved") && !dir.exists(scratch))
  unlink(temporary, recursive = TRUE)
})

test_that("an interrupted study keeps its fits, and resumes to the same result", {
  need_binary()
  use_folder()
  study <- small_study(methods = "bnp", replicates = 5000, precision = list(ess = 100))
  saveRDS(study, "study.rds")
  session <- start_session(
    "options(npleap.progress = TRUE)",
    "tryCatch(npleap::run(readRDS('study.rds'), 'run', threads = 1), interrupt = function(it) file.create('stopped'))"
  )
  wait_until(function() any(grepl("\\] [1-9][0-9]*/", readLines("session.log", warn = FALSE))))
  tools::pskill(session, tools::SIGINT)
  wait_until(function() file.exists("stopped"))
  expect_match(readLines("session.log", warn = FALSE), "work is saved.*again\\.$", all = FALSE)
  kept <- quietly(estimates("run"))
  expect_true(nrow(kept) %in% 1:9999)

  replicates <- max(kept$replicate) + 1
  resumed <- quietly(run(study, "run", replicates = replicates))
  expect_equal(summary(resumed), summary(quietly(run(study, "fresh", replicates = replicates))))
})
