# Times one R peer and prints its seconds. Usage: Rscript peers.R <task> <file of data>
arguments <- commandArgs(TRUE)
x <- drop(as.matrix(read.table(arguments[2])))

fastest <- function(work) {
  repeats <- max(1, min(50, 2e4 %/% NROW(x)))
  min(replicate(5, system.time(for (i in seq_len(repeats)) work())[["elapsed"]])) / repeats
}

dpls <- function(x, theta, alpha) {
  survival <- (1 + theta * x / (1 + theta)) * exp(-theta * x)
  alpha * theta^2 * (1 + x) / (1 + theta + theta * x) * survival^alpha
}

basu_dhar <- function(logits) {
  p <- plogis(logits)
  a <- x[, 1] - 1
  b <- x[, 2] - 1
  alone <- 1 - p[1:2]
  either <- 1 - p[1:2] * p[3]
  tie <- 1 - (p[1] + p[2]) * p[3] + prod(p)
  failure <- ifelse(a < b, alone[1] * either[2], ifelse(a > b, either[1] * alone[2], tie))
  sum(a * log(p[1]) + b * log(p[2]) + pmax(a, b) * log(p[3]) + log(failure)) + sum(log(p * (1 - p)))
}

tasks <- list(
  fitdistrplus = function() {
    fastest(function() fitdistrplus::fitdist(x, "pls", start = list(theta = 1, alpha = 1)))
  },
  VGAM = function() {
    suppressMessages(library(VGAM))
    fastest(function() vglm(x ~ 1, lindley))
  },
  survreg = function() {
    fastest(function() survival::survreg(survival::Surv(x[, 1], x[, 2]) ~ x[, -(1:2)]))
  },
  # Seconds for each thousand effective draws of the worst parameter.
  MCMCpack = function() {
    sample <- MCMCpack::MCMCmetrop1R
    seconds <- system.time(capture.output(draws <- sample(basu_dhar, c(3, 3, 3), tune = 1.4)))
    1000 * seconds[["elapsed"]] / min(coda::effectiveSize(draws))
  }
)
cat(suppressWarnings(tasks[[arguments[1]]]()))
