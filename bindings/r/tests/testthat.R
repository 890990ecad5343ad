if (requireNamespace("testthat", quietly = TRUE)) {
  library(npleap)
  testthat::test_check("npleap")
}
