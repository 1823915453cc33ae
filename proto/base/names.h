/* What the enumerations are called on the wire. Each array is indexed by its enumeration, and ends
 * in NULL. */
#ifndef PROTO_BASE_NAMES_H
#define PROTO_BASE_NAMES_H

extern const char *const kind_names[];
extern const char *const method_names[];
extern const char *const scale_names[];
extern const char *const scheme_names[];
extern const char *const goal_names[];
extern const char *const spread_names[];
extern const char *const eviction_names[];
extern const char *const epsilon_rule_names[]; /* a fixed epsilon is sent as its number */
extern const char *const entrants_names[];     /* by whether they are distinct */
extern const char *const include_names[];      /* by the position of the INCLUDE_ bit */
extern const char *const missing_names[];      /* by whether unknown labels are ignored */

#endif
