package mention

import "strings"

// stage is how much of a command such as "docker run" has been read.
type stage uint8

const (
	outside stage = iota
	beforeVerb
	// beforePushVerb follows the name of a tool that publishes images, and runs none.
	beforePushVerb
	beforeImage
	building
	pushing
)

// command follows the words of a line through a call of Docker, Podman or a tool like them.
type command struct {
	stage stage
	// resume is where the argument that is being passed over ends.
	resume int
	// takesValue is set after a flag whose value is the next argument.
	takesValue bool
}

// next gives what the command says about w, the next word of line.
func (c *command) next(line string, previous, w word) evidence {
	if w.start < c.resume {
		return none
	}
	if strings.ContainsAny(w.gap, ";|&") {
		c.stage = outside
	}
	switch c.stage {
	case outside:
		if isContainerTool(w.text) {
			c.stage = beforeVerb
		} else if isOneOf(w.text, "cosign notation signet oras crane flux helm timoni") {
			c.stage = beforePushVerb
		}
	case beforePushVerb:
		c.stage = outside
		if isOneOf(w.text, "sign attest attach push tag") {
			c.stage = pushing
		}
	case beforeVerb:
		c.verb(previous.text, w.text)
	case beforeImage:
		return c.argument(line, w)
	case building:
		if previous.text == "-t" {
			return pushed
		}
	case pushing:
		return pushed
	}
	return none
}

func isContainerTool(text string) bool {
	name := text[strings.LastIndex(text, "/")+1:]
	if strings.HasPrefix(text, "$") {
		name = strings.ToLower(strings.Trim(text, "$(){}"))
		return strings.HasPrefix(name, "docker") || strings.HasPrefix(name, "container_")
	}
	return isOneOf(strings.TrimPrefix(name, "@"), "docker podman nerdctl buildah finch crictl ctr")
}

func (c *command) verb(previous, text string) {
	c.takesValue = false
	switch text {
	case "container", "image", "images", "buildx", "service":
	case "run", "create", "pull", "from":
		c.stage = beforeImage
	case "build", "bud":
		c.stage = building
	case "push", "tag", "rmi", "login":
		c.stage = pushing
	default:
		isOption := strings.HasPrefix(text, "-") || strings.HasPrefix(previous, "-")
		if !isOption {
			c.stage = outside
		}
	}
}

// argument reads the first word of an argument. The image is the first that is neither a flag nor a flag's value.
func (c *command) argument(line string, w word) evidence {
	const switches = "--all-tags --detach --init --interactive --no-healthcheck --oom-kill-disable --privileged " +
		"--publish-all --quiet --read-only --replace --rm --rmi --tty --disable-content-trust --net-host --no-hosts " +
		"--sig-proxy --tls-verify --use-api-socket"
	start := w.start - len(w.gap) + strings.LastIndexAny(w.gap, " \t\r\n") + 1
	c.resume = max(start+argumentLength(line[start:]), w.end())
	argument := line[start:c.resume]
	switch {
	case c.takesValue:
		c.takesValue = false
	case strings.HasPrefix(argument, "--"):
		c.takesValue = !strings.Contains(argument, "=") && !isOneOf(argument, switches)
	case strings.HasPrefix(argument, "-"):
		c.takesValue = len(strings.TrimLeft(argument[1:], "ditPq")) == 1
	case holdsFlags(w.text):
	case strings.HasPrefix(w.text, "$") && variableLength(w.text) == len(w.text): // more flags, or the image
		c.stage = outside
	default:
		c.stage = outside
		return exact
	}
	return none
}

// holdsFlags knows a variable such as $DOCKER_OPTS or ${run_args[@]}, after which the image is still to come.
func holdsFlags(text string) bool {
	if !strings.HasPrefix(text, "$") || variableLength(text) != len(text) {
		return false
	}
	parts := keyWords(text)
	const endings = "args arguments env flag flags mounts options opts params ports tty volumes"
	return len(parts) > 0 && isOneOf(parts[len(parts)-1], endings)
}

// argumentLength is the length of the shell's word that s starts with.
func argumentLength(s string) int {
	var quote byte
	depth := 0
	for i := range len(s) {
		c := s[i]
		switch {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'' || c == '`':
			quote = c
		case c == '(' || c == '{':
			depth++
		case c == ')' || c == '}':
			depth--
		case c <= ' ' && depth <= 0:
			return i
		}
	}
	return len(s)
}
