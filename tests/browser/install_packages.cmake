# Installs the packages of the lock file in the working directory, unless they are there already.
# The linters and the browser tests may both ask at once.
file(LOCK "${CMAKE_CURRENT_SOURCE_DIR}/.cache/npm.lock")
file(SHA256 package-lock.json wanted)
set(stamp "${CMAKE_CURRENT_SOURCE_DIR}/node_modules/.installed-${wanted}")
if(NOT EXISTS "${stamp}")
  execute_process(
    COMMAND "${NPM}" ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error
    COMMAND_ERROR_IS_FATAL ANY)
  file(TOUCH "${stamp}")
endif()
