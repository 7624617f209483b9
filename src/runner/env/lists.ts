// The variables that a sealed task always gets. docs/observation.md lists them too, and a test keeps the two equal.
import { nameTest } from "../../cache/key/env.ts";
import type { Config } from "../../define/config.ts";
import type { TaskSpec } from "../../define/project.ts";

export const isSealedTask = ({ cache }: TaskSpec, config: Config): boolean =>
  cache !== undefined && (cache.autoInputs === true || config.sealEnv === true);

const words = (text: string): readonly string[] => text.trim().split(/\s+/);

/** Tools take these in bulk or in native code, where no request shows, and they change what is built. */
export const ALWAYS_KEYED: readonly string[] = words(`
  NODE_ENV TZ SOURCE_DATE_EPOCH
  EXPO_PUBLIC_* GATSBY_* NEXT_PUBLIC_* NG_APP_* NITRO_* NUXT_* PUBLIC_* REACT_APP_* REDWOOD_ENV_* SANITY_STUDIO_*
  STORYBOOK_* VITE_* VUE_APP_*
  CC CXX CFLAGS CPPFLAGS CXXFLAGS LDFLAGS CGO_ENABLED GOARCH GOFLAGS GOOS RUSTFLAGS
`);

/** These say where and for whom a command runs, and not what it is to make. They are in no key. */
export const AMBIENT: readonly string[] = words(`
  PATH HOME USER LOGNAME SHELL PWD OLDPWD SHLVL _ HOSTNAME LANG LANGUAGE LC_* TMPDIR TMP TEMP XDG_*
  LD_LIBRARY_PATH DYLD_* NIX_* __CF_* DISPLAY WAYLAND_DISPLAY XAUTHORITY DBUS_SESSION_BUS_ADDRESS SSH_AUTH_SOCK
  TERM TERM_* TERMINFO TERMINAL_EMULATOR COLORTERM COLUMNS LINES FORCE_COLOR NO_COLOR CLICOLOR* TMUX* WT_* VSCODE_*
  HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY http_proxy https_proxy all_proxy no_proxy SSL_CERT_* *_CA_BUNDLE
  CI CI_* CONTINUOUS_INTEGRATION GITHUB_* RUNNER_* GITLAB_* BUILDKITE* CIRCLE* JENKINS_* TEAMCITY_* TF_BUILD TRAVIS*
  VERCEL NETLIFY DO_NOT_TRACK *_TELEMETRY_DISABLED
  NTASK_* NODE NODE_OPTIONS NODE_PATH NODE_EXTRA_CA_CERTS NODE_COMPILE_CACHE UV_THREADPOOL_SIZE INIT_CWD
  npm_config_* NPM_CONFIG_* npm_command npm_execpath npm_node_execpath npm_lifecycle_* PNPM_* YARN_* BERRY_BIN_FOLDER
  COREPACK_* BUN_INSTALL* NVM_* FNM_* VOLTA_* ASDF_* MISE_* PLAYWRIGHT_BROWSERS_PATH DOCKER_*
  GOPATH GOROOT GOCACHE GOMODCACHE GOPROXY GOTOOLCHAIN CARGO_HOME RUSTUP_* JAVA_HOME GRADLE_USER_HOME ANDROID_HOME
  VIRTUAL_ENV CONDA_* PYENV_* GEM_HOME GEM_PATH RBENV_* DEVELOPER_DIR SDKROOT
  APPDATA LOCALAPPDATA COMSPEC PATHEXT SYSTEMDRIVE SYSTEMROOT WINDIR OS PROGRAMDATA PROGRAMFILES* PROGRAMW6432
  COMMONPROGRAMFILES* USERNAME USERDOMAIN USERPROFILE HOMEDRIVE HOMEPATH NUMBER_OF_PROCESSORS PROCESSOR_* PSMODULEPATH
`);

/** A command that spells one of these gets a value that the shell or ntask has set, or one that names the clone. */
const NEVER_KEYED: readonly string[] = words("PATH PWD OLDPWD SHLVL _ TMPDIR TMP TEMP INIT_CWD NODE_OPTIONS NTASK_*");

/** A test that is compiled when it is first needed, which a run that only hits may never do. */
function lazyTest(patterns: readonly string[]): (name: string) => boolean {
  let test: ReturnType<typeof nameTest> | undefined;
  return (name) => (test ??= nameTest(patterns))(name);
}

export const isAmbient: (name: string) => boolean = lazyTest(AMBIENT);
export const isNeverKeyed: (name: string) => boolean = lazyTest(NEVER_KEYED);
