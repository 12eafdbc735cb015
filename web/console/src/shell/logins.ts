import { me } from "../api/session";
import { forgetDraft } from "../draft/draft";
import { endSuspension, suspendDialogs } from "../ui/dialog";
import { clearToasts } from "../ui/toasts";

/**
 * All that the page holds belongs to one login. When that ends, messages and dialogs go, and `App` draws its pages
 * afresh. The draft and a half-filled dialog wait out of sight, and go too if another user logs in.
 */
export function followLogins(): void {
  let present: string | null = null;
  let latest: string | null = null;
  me.subscribe(() => {
    const user = me.value?.user ?? null;
    if (user === present) return;
    present = user;
    clearToasts();
    if (!user) return suspendDialogs();
    endSuspension(user === latest);
    latest = user;
    if (me.value?.role !== "admin") forgetDraft();
  });
}
