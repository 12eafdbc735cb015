import { Store, useStore } from "../lib/store";
import { get, loginDemands, post } from "./client";
import type { LoginRequest, Me } from "./openapi";

const KEEPALIVE_INTERVAL_MS = 60_000;

/** Null until the daemon has said who we are. */
export const me = new Store<Me | null>(null);
/** The login ended without the user's doing. */
export const expired = new Store(false);

export const useIsAdmin = (): boolean => useStore(me)?.role === "admin";

export async function askWhoWeAre(): Promise<void> {
  const now = await get<Me>("me");
  if (now.user || me.value?.user) expired.set(!now.user);
  me.set(now);
}

export async function logIn(credentials: LoginRequest): Promise<void> {
  await post("login", credentials);
  await askWhoWeAre();
}

export async function logOut(): Promise<void> {
  await post("logout");
  await askWhoWeAre();
  expired.set(false);
}

/** Polls never put off the idle logout. Only the user's own keys and clicks do. */
export function keepSessionAlive(): void {
  let lastSent = 0;
  const onInput = (): void => {
    if (!me.value?.user || Date.now() - lastSent < KEEPALIVE_INTERVAL_MS) return;
    lastSent = Date.now();
    post("keepalive").catch(() => {
      lastSent = 0;
    });
  };
  for (const type of ["keydown", "pointerdown"]) window.addEventListener(type, onInput);

  loginDemands.subscribe(() => {
    if (me.value?.role === "none") return;
    // If this fails too, the next refused poll asks again.
    askWhoWeAre().catch(() => {});
  });
}
