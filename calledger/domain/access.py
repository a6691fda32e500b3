"""Who may do what. A rule takes effect once the laboratory has named someone for the role."""

from dataclasses import dataclass, field

from calledger.domain.errors import RefusedError
from calledger.domain.facts.laboratory import LoginChange, Policy, RoleChange, RoleName
from calledger.domain.history import History


@dataclass
class People:
    roles: dict[str, set[RoleName]] = field(default_factory=dict)
    logins: dict[str, str] = field(default_factory=dict)
    """The person behind each PostgreSQL login."""
    named: set[RoleName] = field(default_factory=set)
    """The roles that have ever been granted. Revoking the last holder does not lift the rule."""
    four_eyes: bool = False

    def holders(self, role: RoleName) -> list[str]:
        return sorted(person for person, roles in self.roles.items() if role in roles)

    def require(self, actor: str, role: RoleName, deed: str) -> None:
        if role in self.named and role not in self.roles.get(actor, ()):
            holders = ", ".join(self.holders(role)) or "nobody at present"
            raise RefusedError(f"{actor} may not {deed}: that takes the role {role}, held by {holders}.")

    def require_writer(self, actor: str) -> None:
        roles = self.roles.get(actor, set())
        if roles == {"auditor"}:
            raise RefusedError(f"{actor} is an auditor, and an auditor records nothing.")
        if "technician" in self.named and not roles:
            raise RefusedError(f"{actor} holds no role in this laboratory, and so records nothing.")

    def behind(self, login: str, claimed: str | None) -> str:
        """The person that a login on a server stands for. Until logins are tied, each stands for itself."""
        person = self.logins.get(login) if self.logins else login
        if person is None:
            raise RefusedError(
                f'The login "{login}" is tied to no person. '
                f"A quality manager ties it with: calledger people tie PERSON {login}"
            )
        if claimed and claimed != person:
            raise RefusedError(f'The login "{login}" belongs to {person}, and cannot act as {claimed}.')
        return person


def people_of(history: History) -> People:
    people = People()
    for entry in history.entries("people"):
        match entry.fact:
            case RoleChange(person=person, role=role, granted=True):
                people.roles.setdefault(person, set()).add(role)
                people.named.add(role)
            case RoleChange(person=person, role=role):
                people.roles.get(person, set()).discard(role)
            case LoginChange(person=person, login=login, tied=True):
                people.logins[login] = person
            case LoginChange(login=login):
                people.logins.pop(login, None)
            case Policy(four_eyes=four_eyes):
                people.four_eyes = four_eyes
    return people
