# R's bridgesampling on JAGS draws. Reads one JSON request, and prints each run's estimate and time.
suppressMessages({library(rjags); library(bridgesampling); library(jsonlite)})
request <- fromJSON(file("stdin"))
data <- request$data

# Every parameter is unconstrained, as the package advises. Each log posterior keeps its constants.
rates <- list(
  size = length(data$count),
  jags = "for (i in 1:length(count)) {
    p[i] ~ dnorm(mu, 1); count[i] ~ dpois(exp(p[i]) * exposure[i]) }",
  logp = function(p, data) sum(dnorm(p, data$mu, 1, TRUE) + data$count * p - data$exposure * exp(p))
)
model <- list(
  censored_exponential = rates,
  freund = rates,
  floods = list(
    size = 4,
    jags = "for (i in 1:4) { p[i] ~ dnorm(0, 1 / 9) }
      for (g in 1:2) { for (j in 1:10) {
        inverse[g, j] ~ dweib(exp(p[g]), exp(exp(p[g]) * p[g + 2])) } }",
    logp = function(p, data) {
      z <- exp(p[1:2]) * (p[3:4] + log(data$inverse))
      sum(dnorm(p, 0, 3, TRUE)) + sum(p[1:2] + log(data$inverse) + z - exp(z))
    }
  ),
  radiata = list(
    size = 3,
    jags = "p[1] ~ dnorm(3000, 1e-6); p[2] ~ dnorm(185, 1e-4)
      precision ~ dgamma(3, 180000); p[3] <- log(precision)
      for (i in 1:length(y)) { y[i] ~ dnorm(p[1] + p[2] * x[i], precision) }",
    logp = function(p, data) {
      dnorm(p[1], 3000, 1000, TRUE) + dnorm(p[2], 185, 100, TRUE) + p[3] +
        dgamma(exp(p[3]), 3, 180000, log = TRUE) +
        sum(dnorm(data$y, p[1] + p[2] * data$x, exp(-p[3] / 2), TRUE))
    }
  ),
  eight_schools = list(
    size = 10,
    jags = "p[1] ~ dnorm(0, 1 / 25); tau ~ dt(0, 1 / 25, 1) T(0, ); p[2] <- log(tau)
      for (i in 1:8) {
        p[i + 2] ~ dnorm(0, 1); y[i] ~ dnorm(p[1] + tau * p[i + 2], pow(sigma[i], -2)) }",
    logp = function(p, data) {
      dnorm(p[1], 0, 5, TRUE) + log(2) + dcauchy(exp(p[2]), 0, 5, TRUE) + p[2] +
        sum(dnorm(p[3:10], log = TRUE) + dnorm(data$y, p[1] + exp(p[2]) * p[3:10], data$sigma, TRUE))
    }
  )
)[[request$model]]

run <- function(seed) {
  set.seed(seed)
  started <- proc.time()[["elapsed"]]
  inits <- lapply(1:3, function(k) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 3 * seed + k))
  text <- textConnection(paste("model {", model$jags, "}"))
  sampler <- jags.model(text, data, inits, n.chains = 3, n.adapt = 500, quiet = TRUE)
  close(text)
  update(sampler, 500, progress.bar = "none")
  draws <- coda.samples(sampler, "p", 5000, progress.bar = "none")
  bound <- setNames(rep(Inf, model$size), varnames(draws))
  found <- bridge_sampler(draws, log_posterior = model$logp, data = data, lb = -bound, ub = bound,
                          method = request$method, silent = TRUE)
  c(found$logml, proc.time()[["elapsed"]] - started)
}
cat(toJSON(t(sapply(request$seeds, run)), digits = NA))
