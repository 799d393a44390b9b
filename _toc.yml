format: jb-book
root: lectures/intro
parts:
  - chapters:
      - file: lectures/notation
  - caption: Growth
    numbered: 1
    chapters:
      - file: lectures/additive_functionals
      - file: lectures/multiplicative_functionals
      - file: lectures/us_data
  - caption: Likelihood
    numbered: 1
    chapters:
      - file: lectures/likelihood_processes
      - file: lectures/likelihood_ratios
  - caption: Valuation
    numbered: 1
    chapters:
      - file: lectures/recursive_utility
      - file: lectures/welfare_cost
  - caption: Production
    numbered: 1
    chapters:
      - file: lectures/ak_economy
      - file: lectures/habits_durables
      - file: lectures/small_noise
      - file: lectures/shock_elasticities
  - caption: Using the package
    chapters:
      - file: lectures/your_own_data
      - file: lectures/reference
      - file: lectures/bibliography
